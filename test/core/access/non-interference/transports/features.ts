import { anyone } from 'nestjs-refine';
import type { Attempt, Draw, Seen } from '../draw.js';
import type { Feature } from '../features.js';
import { graphql } from './graphql.js';
import { callTool, mcp, mcpDryRun } from './mcp.js';
import { type Kind, KINDS, randomRequest } from './requests.js';
import type { Transport } from './transport.js';

/** These transports answer 200 to most that they refuse, so the status is the one that REST would have. */
function seen({ answer, outcome }: Awaited<ReturnType<Transport>>): Seen {
  return { status: outcome.refusal?.statusCode ?? answer.status, headers: answer.headers, text: answer.text };
}

function attemptOf(transport: Transport, draw: Draw, kind: Kind): Attempt {
  const request = randomRequest(draw, kind);
  return { body: request, run: (send) => transport(send, request).then(seen) };
}

function attemptsOf(name: string, transport: Transport): Feature['routes'] {
  return Object.fromEntries(KINDS.map((kind) => [`${name} ${kind}`, (draw) => attemptOf(transport, draw, kind)]));
}

export const graphqlFeature: Feature = {
  options: { graphql: { subscriptions: false, graphiql: false } },
  endpoint: '/graphql',
  routes: attemptsOf('graphql', graphql),
};

export const mcpFeature: Feature = {
  options: { mcp: { writes: true, access: anyone } },
  endpoint: '/mcp',
  routes: {
    ...attemptsOf('mcp', mcp),
    'mcp describe': () => ({ run: (send) => callTool(send, 'describe', {}).then(seen) }),
    'mcp dry run': (draw) => attemptOf(mcpDryRun, draw, draw.dice.pick(['create', 'update', 'delete', 'action'])),
  },
};
