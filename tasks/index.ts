// The one import that a Hardhat config needs. The tasks override hardhat-deploy's, so it comes first.
import "hardhat-deploy";
import "./deploy";
import "./devnet";
import "./requests";
import "./process";
import "./funds";
import "./admin";
import "./roles";
import "./wire";
import "./gateways";
import "./via-layerzero";
import "./via-zeta";
import "./messages";
import "./reader";
import "./memo";
import "./endpoint-flags";
import * as upgrade from "./definitions/upgrade";
import { register } from "./runtime/define-task";

register(upgrade, () => import("./actions/upgrade"));
