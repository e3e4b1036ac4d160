/**
 * Changes nothing but speed. Express swaps the prototypes of `req` and `res`, after which V8 gives them new hidden
 * classes on every request, so each property access in Node, Express and the app misses its inline cache. Deleting a
 * property turns an object into a dictionary, and those do share a class. docs/evidence/performance.md has the figures.
 */
export function shareObjectShapes(req: { res?: unknown }, res: { req?: unknown }): void {
  const { res: reqRes } = req;
  const { req: resReq } = res;
  delete req.res;
  delete res.req;
  req.res = reqRes;
  res.req = resReq;
}
