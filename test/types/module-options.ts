import { RefineModule } from 'nestjs-refine';
import {
  count,
  either,
  flag,
  listOf,
  off,
  optionsOf,
  required,
  text,
} from '../../libs/refine/src/contract/option-schema.js';

// The options that features declare are part of the module's.
RefineModule.forRoot({
  auth: { login: { check: ({ email }) => ({ sub: email }) } },
  audit: { userName: (user) => String(user.sub) },
});
// @ts-expect-error -- a feature's option is misspelt
RefineModule.forRoot({ audits: true });
// @ts-expect-error -- so is a setting inside it
RefineModule.forRoot({ live: { heartBeatMs: 1 } });
// @ts-expect-error -- and one that a feature adds to `auth`
RefineModule.forRoot({ auth: { logins: () => ({}) } });

// A schema cannot drift from its type.
interface Example {
  name: string;
  size?: number | false;
  tags?: readonly string[];
}
const matching = { name: required(text), size: either(count, off), tags: listOf(text) };

optionsOf<Example>(matching);
// @ts-expect-error -- an option has no schema
optionsOf<Example>({ name: matching.name, size: matching.size });
// @ts-expect-error -- a schema has no option
optionsOf<Example>({ ...matching, colour: text });
// @ts-expect-error -- it would refuse `false`
optionsOf<Example>({ ...matching, size: count });
// @ts-expect-error -- it would accept `true`
optionsOf<Example>({ ...matching, size: either(count, flag) });
// @ts-expect-error -- the items are of another type
optionsOf<Example>({ ...matching, tags: listOf(count) });
// @ts-expect-error -- it would let the name be left out
optionsOf<Example>({ ...matching, name: text });
