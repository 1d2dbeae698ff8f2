import type { OpenAPIObject, OperationObject } from '@nestjs/swagger';
import { mapPaced } from '../../contract/pacing.js';
import { isObject, remember } from '../../contract/values.js';

type Section = 'parameters' | 'requestBodies' | 'responses';
type Generated = OperationObject & { 'x-refine': { route: string; resource?: string } };

/** Gives what is to stand in place of a part. `key` is the name of a parameter, or the status of an answer. */
type Replacer = <T extends object>(section: Section, value: T, key?: string) => T;

interface Part {
  readonly value: object;
  uses: number;
  reference?: object;
}

/** Finds the parameters, bodies and answers that the generated operations of one document repeat. */
export class SharedComponents {
  readonly #byText = new Map<string, Part>();
  readonly #byIdentity = new WeakMap<object, Part>();

  /** Gives an operation the equal parts of earlier ones, so that its own need not stay in memory. */
  reuse(operation: OperationObject): void {
    replaceParts(operation, (section, value) => this.#partOf(section, value).value as typeof value);
  }

  /** Makes a component of each repeated part. */
  async extract(document: OpenAPIObject): Promise<void> {
    // Sorted, so that the names do not depend on the order in which the resources were declared. A resource's own routes
    // come before the nested ones of others, as generators name their types after the components.
    const operations = Object.keys(document.paths)
      .sort()
      .flatMap((path): unknown[] => Object.values(document.paths[path]!))
      .filter((operation): operation is Generated => isObject(operation) && 'x-refine' in operation)
      .sort((one, other) => Number('relation' in one['x-refine']) - Number('relation' in other['x-refine']));
    await mapPaced(operations, (operation) =>
      replaceParts(operation, (section, value) => {
        this.#partOf(section, value).uses++;
        return value;
      }),
    );

    const components = (document.components ??= {});
    const declare = (section: Section, value: object, wanted: readonly string[]): object => {
      const named: Record<string, object> = (components[section] ??= {});
      const name = freeName(wanted, named);
      named[name] = value;
      return { $ref: `#/components/${section}/${name}` };
    };
    await mapPaced(operations, (operation) =>
      replaceParts(operation, (section, value, key) => {
        const part = this.#partOf(section, value);
        if (part.uses <= 1 || '$ref' in value) return value;
        return (part.reference ??= declare(section, value, namesFor(operation, key))) as typeof value;
      }),
    );
  }

  #partOf(section: Section, value: object): Part {
    return remember(this.#byIdentity, value, () =>
      remember(this.#byText, section + JSON.stringify(value), () => ({ value, uses: 0 })),
    );
  }
}

function replaceParts(operation: OperationObject, replace: Replacer): void {
  const { parameters, requestBody, responses } = operation;
  if (parameters)
    operation.parameters = parameters.map((each) => replace('parameters', each, 'name' in each ? each.name : ''));
  if (requestBody) operation.requestBody = replace('requestBodies', requestBody);
  for (const status of Object.keys(responses)) responses[status] &&= replace('responses', responses[status], status);
}

/** A part is named after the first operation that has it, which the reader of this document is known to see. */
function namesFor({ 'x-refine': { route, resource = 'refine' } }: Generated, key: string | undefined): string[] {
  return key && !/^2\d\d$/.test(key) ? [key, `${resource}.${key}`] : [`${resource}.${route}`];
}

function freeName(wanted: readonly string[], taken: object): string {
  const names = wanted.map((name) => name.replaceAll(']', '').replace(/[^\w.-]/g, '.'));
  let name = names.find((each) => !(each in taken));
  for (let number = 2; name === undefined || name in taken; number++) name = `${names.at(-1)}.${number}`;
  return name;
}
