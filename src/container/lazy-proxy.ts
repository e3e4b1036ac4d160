/** A proxy for the object that `find` returns on first use. */
export function lazyProxy(find: () => unknown): object {
  let found: object | undefined;
  const target = (): object => (found ??= find() as object);
  const standIn: object = new Proxy(() => undefined, {
    get(_, key) {
      const member: unknown = Reflect.get(target(), key);
      if (typeof member !== 'function' || key === 'constructor') return member;
      // A method that reads #private fields needs the real object as its `this`.
      return new Proxy(member, {
        apply: (method, self, args) => Reflect.apply(method, self === standIn ? target() : self, args),
      });
    },
    set: (_, key, value) => Reflect.set(target(), key, value),
    has: (_, key) => key in target(),
    apply: (_, self, args) => Reflect.apply(target() as () => unknown, self, args),
    getPrototypeOf: () => Reflect.getPrototypeOf(target()),
    ownKeys: () => Reflect.ownKeys(target()),
    getOwnPropertyDescriptor(_, key) {
      const descriptor = Reflect.getOwnPropertyDescriptor(target(), key);
      return descriptor && { ...descriptor, configurable: true };
    },
  });
  return standIn;
}
