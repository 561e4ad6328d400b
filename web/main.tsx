import { render } from "preact";
import type { Preset } from "../src/operations/page/preset";
import { App } from "./views/app";

const preset = JSON.parse(document.getElementById("preset")?.textContent ?? "{}") as Preset;
render(<App preset={preset} />, document.body.appendChild(document.createElement("div")));
