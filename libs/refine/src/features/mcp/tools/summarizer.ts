import type { FieldMetadata, JsonPropertyMetadata, MemberMetadata, RelationMetadata, ResourceMetadata } from '#wire';
import type { Operation } from '../../../contract/resource-options.js';
import type { Resource } from '../../../contract/resource.js';
import type { Row } from '../../../contract/values.js';
import type { Call } from '../../core-api.js';

export type ResourceSummary = Row & { name: string };

const READS = { list: 'list', get: 'read', aggregate: 'aggregate' } satisfies Record<string, Operation>;
const WRITES = { create: 'create', update: 'update', delete: 'delete' } satisfies Record<string, Operation>;

/** Cuts a caller's metadata down to what an assistant needs in order to call the tools. */
export class Summarizer {
  /** Many fields have the same operators, so each list is given once, under a name. */
  readonly operators: Record<string, string[]> = {};

  constructor(
    private readonly call: Call,
    /** Whether the app offers the tools that write. */
    private readonly writes: boolean,
  ) {}

  /** Nothing, if the caller can use no tool on the resource. */
  summarize(resource: Resource, metadata: ResourceMetadata): ResourceSummary | undefined {
    const { call, writes } = this;
    const tools = Object.entries<Operation>({ ...READS, ...(writes && WRITES) })
      .filter(([, operation]) => metadata.permissions[operation] && call.isOpen(resource, operation))
      .map(([tool]) => tool);
    const actions = metadata.actions
      .filter(({ method }) => writes && call.isOpen(resource, method === 'GET' ? 'read' : 'update'))
      .map(({ name, description, on, input }) => briefly({ name, description, on, input: input.map(valueOf) }));
    if (actions.length > 0) tools.push('run_action');
    if (tools.length === 0) return undefined;

    const scopes = metadata.filters.map(({ name, description, params }) =>
      briefly({ name, description, params: params.map(valueOf) }),
    );
    const { name, label, labelField, softDelete, versionField, pagination, lists } = metadata;
    const summary = {
      label,
      tools,
      labelField,
      versionField,
      trash: softDelete,
      unpaged: !pagination,
      searchable: lists.searchable,
      ...this.#members(metadata),
      scopes,
      actions,
    };
    return { name, ...briefly(summary) };
  }

  #members({ fields = [], relations = [] }: Pick<RelationMetadata, 'fields' | 'relations'>): Row {
    const isUsable = ({ writeOnly }: MemberMetadata): boolean => this.writes || !writeOnly;
    return {
      fields: fields.filter(isUsable).map((field) => this.#field(field)),
      relations: relations.filter(isUsable).map((relation) => this.#relation(relation)),
    };
  }

  #field(field: FieldMetadata): Row {
    const { name, type, array, options, lazy, file } = field;
    const value = this.writes ? valueOf(field) : { name, type, array, values: options?.map((each) => each.value) };
    const properties = field.json?.properties.map(valueOf);
    return briefly({ ...value, properties, file: file !== undefined, onlyIfNamed: lazy, ...this.#uses(field, type) });
  }

  #relation(relation: RelationMetadata): Row {
    const { name, resource, toMany, includable, nested } = relation;
    const children = this.writes && nested ? briefly(this.#members(relation)) : undefined;
    return briefly({ name, resource, toMany, includable, ...this.#uses(relation, 'relation'), nested: children });
  }

  #uses(member: MemberMetadata, kind: string): Row {
    const { filterable, operators, sortable, nullable, required, readOnly, writeOnly, immutable } = member;
    return {
      nullable,
      ...(this.writes && { required, readOnly, writeOnly, immutable }),
      filter: filterable && this.#nameOf(operators, kind),
      sortable,
    };
  }

  #nameOf(operators: string[], kind: string): string {
    for (let number = 1; ; number++) {
      const name = number === 1 ? kind : `${kind}${number}`;
      if ((this.operators[name] ??= operators).join() === operators.join()) return name;
    }
  }
}

/** What a value must be like. */
function valueOf(field: FieldMetadata | JsonPropertyMetadata): Row {
  const { name, type, array, options, validation, form } = field;
  const properties = ('path' in field ? field.properties : field.json?.properties)?.map(valueOf);
  const values = options?.map(({ value }) => value);
  return briefly({ name, type, array, values, ...validation, default: field.default, help: form.help, properties });
}

/** Leaves out what is false, empty or missing. A default is kept, whatever it is. */
function briefly(values: Row): Row {
  const says = ([key, value]: [string, unknown]): boolean =>
    value !== undefined &&
    (key === 'default' || (Array.isArray(value) ? value.length > 0 : value !== false && value !== null));
  return Object.fromEntries(Object.entries(values).filter(says));
}
