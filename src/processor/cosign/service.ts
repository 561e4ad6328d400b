import { z } from "zod";
import { jsonApi, routeOf } from "../api/json";
import { COSIGNER_REFUSALS } from "../api/refusal";
import { address, bytes, uint256, uint64 } from "../api/schemas";
import { HttpServer } from "../http";
import type { Cosigner } from "./cosigner";
import { behind } from "./review";

/** The largest transaction that nodes relay. */
const MAX_CALLDATA_BYTES = 128 * 1024;
const MAX_IN_HAND = 64;

const route = routeOf<() => Cosigner>();

const ROUTES = [
  route({
    method: "get",
    path: "/cosigner",
    summary: "Whom it signs as, and for what",
    answer: z.object({ chainId: uint256, endpoint: address, applicationId: uint64, member: address }),
    run: (cosigner) => cosigner().identity,
  }),
  route({
    method: "post",
    path: "/updates",
    summary: "Signs an update if it is true. It is safe to repeat",
    before: (cosigner) => cosigner(),
    input: z.object({
      data: bytes(MAX_CALLDATA_BYTES).describe("The calldata of stateUpdate, with the asking member's signature alone"),
    }),
    answer: z.object({ signature: bytes(65) }),
    run: async (cosigner, { data }) => ({ signature: await cosigner().sign(data) }),
  }),
];

/** Where a processor asks a co-signer. */
export class CosignerService extends HttpServer {
  private cosigner?: Cosigner;

  private constructor() {
    super();
    const routes = jsonApi({
      title: "A co-signer of a ProcessorEndpoint application",
      routes: ROUTES,
      refusals: ["malformed", "tooLarge", "wrongApplication", "busy", ...Object.keys(COSIGNER_REFUSALS)],
      served: () => this.served(),
      maxBodyBytes: 2 * MAX_CALLDATA_BYTES + 1_024,
      maxInHand: MAX_IN_HAND,
      onRefusal: ({ code }) => {
        const refused = this.cosigner?.refused ?? {};
        refused[code] = (refused[code] ?? 0) + 1;
      },
    });
    this.app.route("/", routes);
    this.app.notFound((context) => context.text("Try /openapi.json.\n", 404));
  }

  /** It listens on loopback unless a host is named. Port 0 picks a free one. */
  static start({ port, host }: { port: number; host?: string }): Promise<CosignerService> {
    return new CosignerService().listen(port, host);
  }

  observe(cosigner: Cosigner): void {
    this.cosigner = cosigner;
  }

  private served(): Cosigner {
    if (this.cosigner === undefined) throw behind("it is starting");
    return this.cosigner;
  }
}
