import type { Condition } from '../../contract/query.js';
import type { Owner, Resource } from '../../contract/resource.js';
import { remember } from '../../contract/values.js';
import { ALWAYS, and, NEVER, oneOf, or, related, undeleted } from '../../query/conditions.js';
import { convert, Invalid } from '../../resource/convert.js';
import { type RuleEvaluator, reportFailure, rowsOf } from './rule-evaluator.js';
import { callNoted } from './promises.js';

/** What one `owner` option means for a caller. */
export interface OwnerGrant {
  owner: Owner;
  /** The owners that the caller acts for, in the field's type. Absent when there is none, or `verify` refused. */
  values?: unknown[];
  /** The rows that the caller reaches whoever owns them. */
  bypass: Condition;
}

export class Ownership {
  #grants?: Map<Resource, Promise<OwnerGrant[]>>;

  constructor(private readonly evaluator: RuleEvaluator) {}

  grants(resource: Resource): Promise<OwnerGrant[]> {
    return remember((this.#grants ??= new Map<Resource, Promise<OwnerGrant[]>>()), resource, () =>
      Promise.all(resource.owners.map((owner) => this.#grant(resource, owner))),
    );
  }

  /** The caller's own rows, or `refused` if it is not known whose those are. */
  async condition(resource: Resource, only?: (owner: Owner) => boolean): Promise<Condition | 'refused'> {
    const conditions: Condition[] = [];
    for (const { owner, values, bypass } of await this.grants(resource)) {
      if (owner.enforce === false || bypass === ALWAYS || only?.(owner) === false) continue;
      if (!values && bypass === NEVER) return 'refused';
      const own = owner.via.reduceRight(
        (inner, relation) => related(relation, and(undeleted(relation.target), inner)),
        oneOf({ field: owner.field }, values ?? []),
      );
      conditions.push(or(own, bypass));
    }
    return and(...conditions);
  }

  async #grant(resource: Resource, owner: Owner): Promise<OwnerGrant> {
    const bypass = rowsOf(
      this.evaluator.system ? ALWAYS : owner.bypass ? await this.evaluator.verdict(resource, owner.bypass) : 'refused',
    );
    const texts = await this.#textsOf(resource, owner);
    const values = texts?.map((text) => convert(owner.field, text)).filter((value) => !(value instanceof Invalid));
    return { owner, values, bypass };
  }

  async #textsOf(resource: Resource, { sources, verify, default: fallback }: Owner): Promise<string[] | undefined> {
    const { context } = this.evaluator;
    try {
      for (const source of sources) {
        const found = [await callNoted(source, context)]
          .flat()
          .filter((value) => value !== '' && ['string', 'number', 'bigint'].includes(typeof value));
        if (found.length === 0) continue;
        const texts = found.map(String);
        for (const text of texts) if (verify && (await callNoted(verify, text, context)) !== true) return undefined;
        return texts;
      }
    } catch (error) {
      reportFailure(`The owner of ${resource.className}`, error);
      return undefined;
    }
    return fallback === undefined ? undefined : [String(fallback)];
  }
}
