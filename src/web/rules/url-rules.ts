import type { Request } from 'express';
import type { BeanResolver } from '../../core/beans.js';
import { checkBeans } from '../../expression/rule.js';
import type { PathVariables } from '../paths/match-pattern.js';
import { MatcherIndex } from '../paths/matcher-index.js';
import { possibleMatches } from '../paths/possible-matches.js';
import type { Reading } from '../paths/reading.js';
import type { UrlRule } from './request-rules.js';
import { compileWebRule, type WebRule } from './web-rule.js';

export interface ApplicableRule {
  readonly entry: WebRule;
  readonly variables: PathVariables;
}

const NO_MATCH: ApplicableRule = { entry: compileWebRule('no matching rule', 'denyAll', {}), variables: {} };

/** A chain's URL rules, indexed. */
export class UrlRules {
  readonly #index: MatcherIndex<UrlRule>;

  constructor(rules: readonly UrlRule[], beans: BeanResolver) {
    for (const { rule } of rules) checkBeans(rule, beans);
    this.#index = new MatcherIndex(rules);
  }

  get all(): readonly UrlRule[] {
    return this.#index.entries;
  }

  /** The rules that must all grant this request. There is always at least one. */
  applyingTo(req: Request, readings: readonly Reading[]): ApplicableRule[] {
    return possibleMatches(this.#index, req, readings).map((match) => match ?? NO_MATCH);
  }
}
