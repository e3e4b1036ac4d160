import { ApplicationContext, Component, Inject, lazy, type BeanType } from '../../../dist/container/index.js';
import { answerCalls, cpuTime } from '../child.js';

export type Shape = 'shallow' | 'deep chain' | 'deep chain, lazy() links' | 'deep chain, lazy() cycles';

type Bean = { readonly dependencies: object[] };

/**
 * In a chain, each bean needs the three before it, and the last is registered first so that start-up walks the
 * whole depth. With cycles, each bean needs the one before it, and lazily the two at the top.
 */
function classesOf(shape: Shape, size: number): BeanType<Bean>[] {
  const classes: BeanType<Bean>[] = [];
  for (let index = 0; index < size; index++) {
    const type = class {
      readonly dependencies: object[];
      constructor(...dependencies: object[]) {
        this.dependencies = dependencies;
      }
    };
    const places =
      shape === 'shallow' ? [2, 3, 5].map((n) => Math.floor(index / n)) : [index - 1, index - 2, index - 3];
    const needed = places.flatMap((place) => classes[place] ?? []);
    const links = needed.map((one, at) => {
      if (at === 0 || !shape.includes('lazy')) return one;
      return shape.includes('cycles') ? lazy(() => classes[size - at] as BeanType<Bean>) : lazy(one);
    });
    Inject(...links)(type);
    Component(`bean${index}`)(type);
    classes.push(type);
  }
  return shape.includes('cycles') ? classes : classes.toReversed();
}

const api = {
  /** Milliseconds of CPU to register and start the beans. */
  async time(shape: Shape, size: number): Promise<number> {
    const classes = classesOf(shape, size);
    const before = cpuTime();
    const context = await new ApplicationContext().register(...classes).start();
    const elapsed = (cpuTime() - before) / 1000;
    if (context.get<Bean>(`bean${size - 1}`).dependencies.length !== 3)
      throw new Error('A bean was not wired.');
    return elapsed;
  },
};

export type WorkerApi = typeof api;

answerCalls(api);
