import { describeCommands } from "./commands";
import { type BridgeDriver, withHub } from "./driver";
import { describeFailures } from "./failures";
import { describeFloat } from "./float";
import { describeIdentity } from "./identity";
import { describeRecovery, describeSignedCommands, describeTrips } from "./no-bridge";

/** What every gateway must do. `loadDriver` gives a bridge in its starting state, once for each test. */
export function behavesLikeAGateway(loadDriver: () => Promise<BridgeDriver>) {
  const load = async () => withHub(await loadDriver());
  describe("commands", () => describeCommands(load));
  describe("remote accounts", () => describeIdentity(load));
  describe("a command that fails", () => describeFailures(load));
  describe("the fee float", () => describeFloat(load));
  describe("signed commands", () => describeSignedCommands(load));
  describe("a recovery address", () => describeRecovery(load));
  describe("strangers' trips home", () => describeTrips(load));
}
