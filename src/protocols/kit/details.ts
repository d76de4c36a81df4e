import type { Layer } from './packet.ts';

/** One reusable `layer.detail` for each depth, so that a protocol can occur twice in a frame and allocate nothing. */
export class Details<Detail> {
  private readonly byDepth: Detail[] = [];

  constructor(private readonly create: () => Detail) {}

  attach(layer: Layer): Detail {
    while (this.byDepth.length <= layer.index) this.byDepth.push(this.create());
    const detail = this.byDepth[layer.index];
    layer.detail = detail;
    return detail;
  }
}
