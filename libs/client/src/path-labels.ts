import type { FieldMetadata, JsonPropertyMetadata, RelationMetadata } from './metadata.js';
import { membersOf } from './values.js';

/** A dotted path in a person's words: `lines.1.unitPrice` is "Unit price of item 2 of Lines". */
export function labelOfPath(
  outermost: readonly (FieldMetadata | RelationMetadata | JsonPropertyMetadata)[],
  path: string,
): string {
  let members = outermost;
  const labels = path.split('.').map((step) => {
    if (/^\d+$/.test(step)) return `item ${Number(step) + 1}`;
    const member = members.find(({ name }) => name === step);
    members = membersOf(member);
    return member?.label ?? capitalised(wordsOf(step));
  });
  return capitalised(labels.reverse().join(' of '));
}

/** `unitPrice`, `unit_price` and `unit-price` are all "unit price". */
export function wordsOf(name: string): string {
  return name.replace(/[-_]|(?<=[a-z])(?=[A-Z])/g, ' ').toLowerCase();
}

function capitalised(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}
