// The tasks that are not a user's request, claim or view.
import * as applications from "./definitions/applications";
import * as compose from "./definitions/compose";
import * as custody from "./definitions/custody";
import * as deploy from "./definitions/deploy";
import * as devnet from "./definitions/devnet";
import * as memo from "./definitions/memo";
import * as messages from "./definitions/messages";
import * as processing from "./definitions/process";
import * as reader from "./definitions/reader";
import * as roles from "./definitions/roles";
import * as upgrade from "./definitions/upgrade";
import * as wire from "./definitions/wire";
import { register } from "./runtime/define-task";

register(applications, () => import("./actions/applications"));
register(compose, () => import("./actions/compose"));
register(custody, () => import("./actions/custody"));
register(deploy, () => import("./actions/deploy"));
register(devnet, () => import("./actions/devnet"));
register(memo, () => import("./actions/memo"));
register(messages, () => import("./actions/messages"));
register(processing, () => import("./actions/process"));
register(reader, () => import("./actions/reader"));
register(roles, () => import("./actions/roles"));
register(upgrade, () => import("./actions/upgrade"));
register(wire, () => import("./actions/wire"));
