// What `processor-endpoint/hardhat` loads. The first import gives a TypeScript config the `processorEndpoint` key.
import "./runtime/config";
import ".";
