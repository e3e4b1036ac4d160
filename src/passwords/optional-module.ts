/** Returns a loader that tries once. The variable and the comment make bundlers leave the native addon alone. */
export function optionalModule<Module>(name: string): () => Promise<Module | undefined> {
  let loading: Promise<Module | undefined> | undefined;
  const load = async () => (await import(/* webpackIgnore: true */ /* @vite-ignore */ name)) as Module;
  return () => (loading ??= load().catch(() => undefined));
}
