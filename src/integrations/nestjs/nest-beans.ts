import type { DiscoveryService } from '@nestjs/core';
import { defaultName } from '../../container/definition.js';
import type { BeanResolver } from '../../core/beans.js';
import { ConfigurationError } from '../../core/errors.js';
import type { Class } from '../../method/decorator-site.js';

/** Nest's record of one provider or controller in one module. */
export type Wrapper = ReturnType<DiscoveryService['getProviders']>[number];

/**
 * Nest's providers as beans: the class `DocumentSecurity` is `@documentSecurity`, and a string token is its own
 * name. Inject it to build several chains.
 *
 * @example
 * httpSecurity().securityMatcher('/api/**').beans(nestBeans).build();
 */
export class NestBeans implements BeanResolver {
  readonly #providers = new Map<string, Wrapper[]>();
  #isReady = false;

  /** @internal */
  constructor(discovery: DiscoveryService) {
    for (const provider of discovery.getProviders()) {
      const { token } = provider;
      const name = typeof token === 'function' ? defaultName(token as Class) : token;
      if (typeof name === 'string')
        this.#providers.set(name, [...(this.#providers.get(name) ?? []), provider]);
    }
  }

  hasBean(name: string): boolean {
    return this.#providers.has(name);
  }

  getBean(name: string): unknown {
    // Nest caches a provider's scope when it is first asked, and would get it wrong while it still creates them.
    if (!this.#isReady)
      throw new ConfigurationError(`@${name} was used before Nest had created its providers.`);
    const [provider, ...others] = this.#providers.get(name) ?? [];
    if (!provider) return undefined;
    if (provider.isTransient || !provider.isDependencyTreeStatic()) {
      throw new ConfigurationError(
        `@${name} is request-scoped or transient, or depends on a request-scoped provider. ` +
          'Make it a singleton, and pass it what it needs as arguments in the rule.',
      );
    }
    const rival = others.find(({ instance }) => instance !== provider.instance);
    if (rival) {
      throw new ConfigurationError(
        `@${name} is provided by both ${provider.host?.name} and ${rival.host?.name}. ` +
          'Provide it in one module and export it, or give one of them another token.',
      );
    }
    return provider.instance;
  }

  /** @internal Called once Nest has created every singleton. */
  open(): void {
    this.#isReady = true;
  }
}
