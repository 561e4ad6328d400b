import { behavesLikeAGateway } from "../behaviour";
import { layerZeroDriver } from "./driver";

describe("LayerZeroGateway, as any gateway", () => behavesLikeAGateway(layerZeroDriver));
