import {
  commonTokens,
  declareFactoryPlugin,
  declareValuePlugin,
  PluginKind,
  tokens,
} from '@stryker-mutator/api/plugin';
import { WarmVitestRunner, type RunnerOptions } from './runner.js';

interface Node {
  type: string;
  value?: string;
  quasis?: { value: { raw: string } }[];
}

/** Three words in a row are a message, and its wording decides nothing. */
function ignoreProse(path: object): string | undefined {
  const { node } = path as { node: Node };
  const text =
    node.type === 'StringLiteral' ? node.value : node.quasis?.map(({ value }) => value.raw).join('x');
  return text && /[a-z]+,? [a-z]+,? [a-z]+/i.test(text) ? 'The wording of a message' : undefined;
}

const createRunner = Object.assign((options: object) => new WarmVitestRunner(options as RunnerOptions), {
  inject: tokens(commonTokens.options),
});

export const strykerPlugins = [
  declareValuePlugin(PluginKind.Ignore, 'prose', { shouldIgnore: ignoreProse }),
  declareFactoryPlugin(PluginKind.TestRunner, 'warm-vitest', createRunner),
];
