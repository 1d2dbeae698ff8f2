// What features may use of the HTTP transport. The routes and the OpenAPI document themselves are in their context.

// Routes, pages and their answers
export { type ApiAddress, apiAddressOf } from '../transports/http/api-address.js';
export { Attachment } from '../transports/http/attachment.js';
export { NEUTRAL_GUARD } from '../transports/http/cache-policy.js';
export type { Exchange } from '../transports/http/exchange.js';
export { listReply } from '../transports/http/handlers/reads.js';
export { mountsOf } from '../transports/http/mounts.js';
export type { Page } from '../transports/http/pages.js';
export type { HttpRequest } from '../transports/http/request.js';
export { declaredWork } from '../transports/http/requester.js';
export { BOUND_ROUTE, type Reply, type Route } from '../transports/http/route.js';

// Describing routes in OpenAPI
export { enveloped, listResponse } from '../transports/openapi/envelopes.js';
export type { OpenApi } from '../transports/openapi/open-api.js';
export { filterParameters, listParameter, pageParameters } from '../transports/openapi/parameters.js';
export { selectionParameters } from '../transports/openapi/selection-parameters.js';
export { Semaphore } from '../transports/openapi/semaphore.js';
export { type RouteContext, json, type OperationDoc, type ParameterDoc } from '../transports/openapi/types.js';

// Reading a request
export { decompressed, mediaTypeOf, tooLarge } from '../transports/http/body.js';
export { tagsIn } from '../transports/http/caching.js';
export { refuseOthers } from '../transports/http/handlers/batch-bodies.js';
export { refusePrecondition } from '../transports/http/handlers/preconditions.js';
export { idInSegment } from '../transports/http/id-segment.js';
export { refineFilters } from '../transports/http/spellings/refine-filters.js';

// Tables and text, as the CSV and XML formats write and read them
export { cellText, holdsJson, holdsList, isNumeric, valueInText } from '../transports/http/formats/cell-text.js';
export { addToOutline, columnsOf, outlineOf, type TableColumn } from '../transports/http/formats/columns.js';
export { CSV_READING, csvHeader, csvLine, csvRows, Exact } from '../transports/http/formats/csv-text.js';
export { SHORTENED_NUMBER, SPREADSHEET_ERROR } from '../transports/http/formats/csv-text.js';
export { escapeXml, hexOf, NOT_XML, XML_DECLARATION } from '../transports/http/formats/xml-text.js';
export { typedStep } from '../transports/http/formats/xml-values.js';
