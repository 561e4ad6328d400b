import type { AnyState, Buildable, Transition } from "../host/state";
import type { Replica } from "./replica";

/** One update that is not confirmed yet. */
export interface Layer {
  /** The queue's, after it. */
  head: number;
  transition: Transition;
  /** Roughly the bytes that it keeps in memory for its leaves and requests. */
  size: number;
}

/** Past this, no more is planned until some of it is confirmed. */
const MAX_SIZE = 32 * 2 ** 20;

/**
 * The updates above the confirmed state, each of which holds its changes over the one below: first those that are
 * mined, and then those in flight. Nothing here changes the confirmed state.
 */
export class Stack {
  /** The state after every layer. */
  top!: Buildable;
  /** It changes whenever that state does. */
  version = 0;
  private base?: { state: AnyState; head: number };
  private layers: Layer[] = [];
  private mined = 0;
  /** Layers that are confirmed, and whose changes `top` still holds a copy of. */
  private passed = 0;

  get head(): number {
    return this.layers.at(-1)?.head ?? this.base?.head ?? 0;
  }

  get inFlight(): Layer[] {
    return this.layers.slice(this.mined);
  }

  get isFull(): boolean {
    return this.layers.reduce((sum, { size }) => sum + size, 0) >= MAX_SIZE;
  }

  /** The transition of an update that is here. Its root commits to all that it holds. */
  find(previousRoot: string, root: string, diff: string): Transition | undefined {
    const fits = (each: Transition): boolean =>
      each.previousRoot === previousRoot && each.root === root && each.diff === diff;
    return this.layers.find(({ transition }) => fits(transition))?.transition;
  }

  /** How many layers a replica has confirmed, or `undefined` if it has gone another way, so that `top` means nothing. */
  confirmedBy({ state, head }: Replica): number | undefined {
    if (state !== this.base?.state) return undefined;
    if (head === this.base.head) return 0;
    return (
      this.layers.findIndex((layer) => layer.head === head && layer.transition.root === state.root) + 1 || undefined
    );
  }

  /** Lets go of what a replica has confirmed. */
  restOn(replica: Replica): void {
    const count = this.confirmedBy(replica);
    this.base = { state: replica.state, head: replica.head };
    if (count === undefined) return this.keep(0);
    this.layers.splice(0, count);
    this.mined = Math.max(this.mined - count, 0);
    if ((this.passed += count) > this.layers.length) this.keep(this.layers.length);
  }

  push(layer: Layer): void {
    this.layers.push(layer);
    this.top.apply(layer.transition);
    this.version++;
  }

  /** Takes the next mined update. Unless that is the next layer, it voids all in flight, and is worked out by `run`. */
  land(head: number, root: string, run: (state: Buildable) => Layer): void {
    const next = this.layers.at(this.mined);
    if (next?.head !== head || next.transition.root !== root) {
      if (next !== undefined) this.keep(this.mined);
      this.push(run(this.top));
    }
    this.mined++;
  }

  /** Takes every layer as in flight, until it is seen to land again. */
  unland(): void {
    this.mined = 0;
  }

  /** Drops a layer, and all above it. */
  drop(layer: Layer): void {
    this.keep(this.layers.indexOf(layer));
  }

  /** Makes `top` the state with this head and root, by dropping layers in flight. @returns False if none leads there. */
  rewind(head: number, root: string): boolean {
    const tips = [{ head: this.base?.head, transition: this.base?.state }, ...this.layers];
    const count = tips.findIndex((tip) => tip.head === head && tip.transition?.root === root);
    if (count >= this.mined && count < this.layers.length) this.keep(count);
    return count >= this.mined;
  }

  private keep(count: number): void {
    this.layers = this.layers.slice(0, count);
    [this.mined, this.passed] = [Math.min(this.mined, count), 0];
    this.top = (this.base?.state as AnyState).fork();
    for (const { transition } of this.layers) this.top.apply(transition);
    this.version++;
  }
}
