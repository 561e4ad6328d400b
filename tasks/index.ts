// The one import that a Hardhat config needs. The tasks override hardhat-deploy's, so it comes first.
import "hardhat-deploy";
import "./runtime/hooks";
import "./operations";
import "./requests";
import "./funds";
import "./gateways";
import "./via-layerzero";
import "./via-zeta";
import "./endpoint-flags";
