import { describe, expect, test, vi } from 'vitest';
import {
  AccessDeniedError,
  AuthenticationError,
  currentAuthentication,
  PostAuthorize,
  PostFilter,
  PreAuthorize,
  PreFilter,
  ServiceError,
  withGuards,
} from 'portcullis-security';
import { asAda, asRoot } from './callers.js';

const RULE = "filterObject.ownerId == authentication.principal.id or hasRole('ADMIN')";
const mine = { ownerId: 7 };
const theirs = { ownerId: 8 };
const beans = { docs: { isMine: async (doc) => doc.ownerId === currentAuthentication().principal.id } };

async function gather(items) {
  const gathered = [];
  for await (const item of items) gathered.push(item);
  return gathered;
}

describe.each([
  ['@PreFilter', PreFilter],
  ['@PostFilter', PostFilter],
])('%s', (_, Filter) => {
  const pass = (rule = RULE) => withGuards((docs) => docs, Filter(rule));
  const passAsync = () => withGuards(async (docs) => docs, Filter('@docs.isMine(filterObject)'));

  test("gives a new array, Set or Map, and leaves the caller's alone", () => {
    const [array, set] = [[mine, theirs], new Set([mine, theirs])];
    const map = new Map(Object.entries({ a: mine, b: theirs }));
    expect(asAda(() => pass()(array))).toEqual([mine]);
    expect(asAda(() => pass()(set))).toEqual(new Set([mine]));
    expect(asAda(() => pass("filterObject.value.ownerId == 7 and filterObject.key == 'a'")(map))).toEqual(
      new Map([['a', mine]]),
    );
    expect([array.length, set.size, map.size]).toEqual([2, 2, 2]);
    expect(asRoot(() => pass()(array))).not.toBe(array);
  });

  test('drops an item on which the rule fails or is not true', () => {
    expect(asAda(() => pass()([{}, null, mine]))).toEqual([mine]);
    expect(asAda(() => pass('filterObject')([1, 'true', true, null]))).toEqual([true]);
  });

  test('reads an iterable lazily, for the caller of the method', () => {
    function* endless() {
      for (;;) yield* [theirs, mine];
    }
    const items = asAda(() => pass()(endless()));
    expect(asRoot(() => items.next().value)).toBe(mine);
  });

  test('awaits a bean for arrays and for sync and async iterables', async () => {
    async function* stream() {
      yield* [theirs, mine];
    }
    for (const source of [[theirs, mine], [theirs, mine].values(), stream()]) {
      const items = await asAda(() => passAsync()(source), { beans });
      expect(await asRoot(() => gather(items))).toEqual([mine]);
    }
  });

  test('adds no item and repeats none, whether the rule waits or not', async () => {
    const also = { ownerId: 7, title: 'second' };
    expect(asAda(() => pass('true')([mine, also]))).toEqual([mine, also]);
    expect(await asAda(() => passAsync()([mine, theirs, also]), { beans })).toEqual([mine, also]);
  });

  test('a bean that throws fails the call instead of thinning the list', async () => {
    const broken = { docs: { isMine: () => Promise.reject(new Error('down')) } };
    await expect(asAda(() => passAsync()([mine]), { beans: broken })).rejects.toThrow(ServiceError);
  });

  test('a promise in a sync method says to add async', () => {
    expect(() => asAda(() => pass('@docs.isMine(filterObject)')([theirs]), { beans })).toThrow("Add 'async'");
  });

  test('lets nothing pass as nothing, and refuses what is no collection', () => {
    expect(asAda(() => [pass()(null), pass()()])).toEqual([null, undefined]);
    for (const value of [{ items: [theirs] }, 'text', 7, Buffer.from('a')]) {
      expect(() => asAda(() => pass()(value))).toThrow('cannot filter');
    }
  });

  test('with no context the body does not run', () => {
    const body = vi.fn(() => []);
    expect(() => withGuards(body, Filter(RULE, { params: ['docs'] }))([])).toThrow(AuthenticationError);
    expect(body).not.toHaveBeenCalled();
  });
});

test('@PreFilter needs to know its argument', () => {
  const move = (folder, ids) => [folder, ids];
  for (const filterTarget of ['ids', 'p1']) {
    const guarded = withGuards(move, PreFilter('filterObject > #folder', { filterTarget }));
    expect(asAda(() => guarded(1, [1, 2]))).toEqual([1, [2]]);
  }
  expect(() => withGuards(move, PreFilter('true'))).toThrow('cannot tell which argument');
  expect(() => withGuards(move, PreFilter('true', { filterTarget: 'id' }))).toThrow('cannot tell');
  expect(() => withGuards((p1, p2) => [p1, p2], PreFilter('true', { filterTarget: 'p1' }))).toThrow('Rename');
  expect(() => withGuards((...ids) => ids, PreFilter('true'))).toThrow('cannot tell');
});

test('@PreAuthorize sees the filtered argument, and @PostAuthorize the filtered result', () => {
  const before = withGuards((ids) => ids, PreAuthorize('#ids == {2}'), PreFilter('filterObject == 2'));
  const after = withGuards(
    () => [1, 2],
    PostAuthorize('returnObject == {2}'),
    PostFilter('filterObject == 2'),
  );
  expect(asAda(() => [before([1, 2]), after()])).toEqual([[2], [2]]);
});

test('a sync generator is filtered, and closed when its reader stops', () => {
  const closed = vi.fn();
  class Docs {
    @PostFilter(RULE) *list() {
      try {
        yield* [theirs, mine, mine];
      } finally {
        closed();
      }
    }
  }
  const [first] = asAda(() => new Docs().list());
  expect(first).toBe(mine);
  expect(closed).toHaveBeenCalledOnce();
});

test('the typical rule filters for an async method, and awaits beans for Sets and Maps', async () => {
  const list = withGuards(async () => Object.freeze([mine, theirs]), PostFilter(RULE));
  expect([await asAda(list), await asRoot(list)]).toEqual([[mine], [mine, theirs]]);

  const pass = (docs, rule) =>
    asAda(
      withGuards(async () => docs, PostFilter(rule)),
      { beans },
    );
  expect(await pass(new Set([theirs, mine]), '@docs.isMine(filterObject)')).toEqual(new Set([mine]));
  const map = new Map([theirs, mine].entries());
  expect(await pass(map, '@docs.isMine(filterObject.value)')).toEqual(new Map([[1, mine]]));
});

test('the limit on selections counts for each item anew', () => {
  const item = { readers: Array(600_000).fill(7) };
  const list = withGuards(() => [item, item], PostFilter('filterObject.readers.^[#this == 7] != null'));
  expect(asAda(list).length).toBe(2);
});

test('an async generator awaits its guards, as the caller who made it', async () => {
  let started = 0;
  class Docs {
    @PreAuthorize('@docs.isMine(#folder)')
    @PostFilter('@docs.isMine(filterObject)')
    async *list(folder) {
      started++;
      yield* [folder, theirs];
    }
  }
  await expect(gather(asAda(() => new Docs().list(theirs), { beans }))).rejects.toThrow(AccessDeniedError);
  expect(started).toBe(0);
  expect(await gather(asAda(() => new Docs().list(mine), { beans }))).toEqual([mine]);
});

test('only true keeps an item, also where the answers come later', async () => {
  class Rows {
    @PostFilter(async ({ filterObject }) => filterObject)
    async list(rows) {
      return rows;
    }
  }
  expect(await asAda(() => new Rows().list(['yes', true, 1, {}, false]))).toEqual([true]);
});

test('a sync method that passes its entry guard still has its result filtered', () => {
  class Rows {
    @PreAuthorize('isAuthenticated()')
    @PostFilter(RULE)
    list() {
      return [mine, theirs];
    }
  }
  expect(asAda(() => new Rows().list())).toEqual([mine]);
});

test('the rule of an async iterable reads the arguments of the call', async () => {
  class Docs {
    @PostFilter('filterObject != #hidden') async *list(hidden) {
      yield* ['open', hidden];
    }
  }
  expect(await gather(asAda(() => new Docs().list('secret')))).toEqual(['open']);
});

test('{ async: true } leaves an async generator one', async () => {
  class Docs {
    @PostFilter(RULE, { async: true }) async *list() {
      yield* [theirs, mine];
    }
  }
  expect(await gather(asAda(() => new Docs().list()))).toEqual([mine]);
});

test('filterTarget is obeyed, also where the method names one parameter', () => {
  const keepAll = (first) => first;
  const Positive = (filterTarget) => PreFilter('filterObject > 0', { filterTarget });
  expect(asAda(() => withGuards(keepAll, Positive('first'))([0, 1]))).toEqual([1]);
  expect(asAda(() => withGuards(keepAll, Positive('p1'))([0, 1], [0, 1]))).toEqual([0, 1]);
  expect(() => withGuards(keepAll, Positive('second'))).toThrow('cannot tell which argument');
});

test.each([
  ['@PreAuthorize', PreAuthorize],
  ['@PostAuthorize', PostAuthorize],
])('%s cannot be declared with filterObject, which would always be null', (_, Guard) => {
  expect(() => withGuards(() => {}, Guard('filterObject?.secret != true'))).toThrow('@PreFilter');
});
