import { LRUCache } from 'lru-cache';
import Negotiator from 'negotiator';
import { ConfigurationError, RefineException } from '../../../contract/errors.js';
import type { Format, FormatName } from '../../../contract/format.js';
import { isInstalled } from '../../../contract/optional-peer.js';
import { remember } from '../../../contract/values.js';
import type { Codec } from './codec.js';
import { CSV_FORMAT } from './csv.js';
import { JSON_FORMAT, JSON_LD_FORMAT } from './json.js';
import { MSGPACK_FORMAT } from './msgpack.js';
import { XML_FORMAT } from './xml.js';

const BUILT_IN = [JSON_FORMAT, JSON_LD_FORMAT, XML_FORMAT, CSV_FORMAT, MSGPACK_FORMAT];
const MEDIA_TYPE = /^[\w.+-]+\/[\w.+-]+$/;
/** Such as `application/vnd.shop+json;v=1`, which under media-type versioning names the app's own JSON. */
const VERSIONED_VENDOR_JSON = /application\/vnd\.[\w.-]+\+json(?=\s*;\s*(?!q=|charset=)\w)/gi;
const JSON_SUFFIX = /^application\/[\w.-]+\+json$/;
/** Of the parameters in `Accept`, only a weight and another charset matter. One such as `v=1` chooses Nest's version. */
const IGNORED_PARAMETERS = /;\s*(?:charset="?utf-8"?|(?!q=|charset=)[^\s;,"](?:[^;,"]|"[^"]*")*)/gi;

/** A format, under the one of its types that was asked for. */
export interface Choice {
  readonly codec: Codec;
  readonly type: string;
}

export const PLAIN_JSON: Choice = { codec: JSON_FORMAT, type: 'application/json' };

/** The formats that are offered, JSON first. */
export class Formats {
  readonly offered: readonly Codec[];
  readonly #byType = new Map<string, Choice>([[PLAIN_JSON.type, PLAIN_JSON]]);
  readonly #byAccept = new LRUCache<string, Choice | false>({ max: 200 });

  constructor(listed: readonly (FormatName | Format)[] | undefined) {
    const own = listed?.filter((entry) => typeof entry !== 'string').map(checked) ?? [];
    const names = listed?.filter((entry) => typeof entry === 'string') ?? [];
    const narrows = listed !== undefined && (names.length > 0 || own.length === 0);
    const builtIn = narrows ? names.map(named) : BUILT_IN.filter(({ needs }) => !needs || isInstalled(needs));
    this.offered = [...new Set([JSON_FORMAT, ...builtIn, ...own])];
    for (const codec of this.offered.slice(1)) for (const type of codec.types) this.#byType.set(type, { codec, type });
  }

  /** The format of an answer, or false if none will do. */
  accepted(accept: string | undefined): Choice | false {
    if (!accept || accept === '*/*' || accept === PLAIN_JSON.type) return PLAIN_JSON;
    return remember<string, Choice | false>(this.#byAccept, accept, () => {
      // A browser ranks XML above everything else that we have, which nobody who opens a link wants.
      if (accept.startsWith('text/html,') && accept.includes('*/*')) return PLAIN_JSON;
      const headers = {
        accept: accept
          .replace(VERSIONED_VENDOR_JSON, (type) => (this.#byType.has(type) ? type : PLAIN_JSON.type))
          .replace(IGNORED_PARAMETERS, ''),
      };
      const type = new Negotiator({ headers }).mediaType([...this.#byType.keys()]);
      return type !== undefined && this.#byType.get(type)!;
    });
  }

  notAcceptable(): RefineException {
    const message = `No type in Accept is offered. Choose from: ${[...this.#byType.keys()].join(', ')}`;
    return new RefineException('not_acceptable', message, { headers: { Vary: 'Accept' } });
  }

  /** The format that reads a body of this type. */
  reading(type: string): Codec | undefined {
    const codec = this.#byType.get(type)?.codec ?? (JSON_SUFFIX.test(type) ? JSON_FORMAT : undefined);
    return codec?.decode && codec;
  }
}

function named(name: FormatName): Codec {
  const codec = BUILT_IN.find((candidate) => candidate.name === name)!;
  if (codec.needs && !isInstalled(codec.needs))
    throw new ConfigurationError(
      'formats',
      `${name} needs the package ${codec.needs}`,
      `Run \`npm install ${codec.needs}\``,
    );
  return codec;
}

/** The app's format is given only what its interface promises. */
function checked(format: Format): Codec {
  const { name, types } = format;
  if (!types?.length || !types.every((type) => MEDIA_TYPE.test(type)) || typeof format.encode !== 'function')
    throw new ConfigurationError(
      `formats.${name}`,
      'it is not complete',
      "Give it `types`, such as ['application/yaml'], and `encode`",
    );
  return {
    name,
    types: types.map((type) => type.toLowerCase()),
    encode: (body, context) => [format.encode(body, context)],
    decode: format.decode && ((bytes): unknown => format.decode!(bytes)),
  };
}
