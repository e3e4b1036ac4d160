import { Interceptor, type Advice } from './interceptor.js';
import { imitate, layerBehind, layerOf, type Layer } from './layer.js';
import { modeOf, type Method } from './signature.js';

const adviceByLayer = new WeakMap<Layer, WeakMap<object, Advice>>();

/**
 * Runs `advice` around one method of one object, below all its guards. Other objects of the class do not get it.
 * Returns a function that gives the same advice to a proxy of the object.
 */
export function weave(instance: object, key: string, advice: Advice): (proxy: object) => void {
  const method = Reflect.get(instance, key) as Method;
  const layer = innermostGuarded(layerBehind(method));
  if (layer) {
    const byTarget = adviceOf(layer).set(instance, advice);
    return (proxy) => void byTarget.set(proxy, advice);
  }

  const interceptor = new Interceptor(method, modeOf(method));
  interceptor.addAdvice(key, advice);
  const value = imitate(method, function (...args) {
    return interceptor.invoke(this ?? instance, args);
  });
  Object.defineProperty(instance, key, { value, writable: true, configurable: true });
  return () => undefined;
}

function innermostGuarded(outermost: Layer | undefined): Layer | undefined {
  const route = outermost?.route ?? [];
  // A guarded function may wrap another one, as where a mixin copies a guarded method.
  const below = route.length > 0 ? innermostGuarded(layerOf(route.at(-1)?.body)) : undefined;
  return below ?? route.findLast(({ guards }) => guards.length > 0);
}

/** All objects of a class share its guards, so the advice below them is looked up by receiver. */
function adviceOf(layer: Layer): WeakMap<object, Advice> {
  const known = adviceByLayer.get(layer);
  if (known) return known;
  const byTarget = new WeakMap<object, Advice>();
  adviceByLayer.set(layer, byTarget);
  layer.interceptor.addAdvice(layer.member.key, (invocation) => {
    const advice = byTarget.get(invocation.target as object);
    return advice ? advice(invocation) : invocation.proceed();
  });
  return byTarget;
}
