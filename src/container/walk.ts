/** Visits each node once, depth first. It keeps its own stack, so a long chain cannot overflow the call stack. */
export class Walk<Node> {
  /** From the starting node to the current one. */
  readonly path: Node[] = [];
  /** The nodes on the path. */
  readonly open = new Set<Node>();
  readonly done = new Set<Node>();

  /** Yields each node after the nodes that it leads to. `next` must not lead to a node that is still open. */
  *from(start: Node, next: (node: Node) => Iterator<Node>): Generator<Node> {
    const pending: Iterator<Node>[] = [];
    const enter = (node: Node): void => {
      if (this.done.has(node)) return;
      this.path.push(node);
      this.open.add(node);
      pending.push(next(node));
    };

    enter(start);
    for (let siblings; (siblings = pending.at(-1));) {
      const step = siblings.next();
      if (!step.done) {
        enter(step.value);
        continue;
      }
      const node = this.path.at(-1) as Node;
      yield node;
      this.done.add(node);
      this.open.delete(node);
      this.path.pop();
      pending.pop();
    }
  }
}
