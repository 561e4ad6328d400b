// The one import that a Hardhat config needs. The tasks override hardhat-deploy's, so it comes first.
import "hardhat-deploy";
import "./runtime/hooks";
import "./help";
import * as applications from "./definitions/applications";
import * as audit from "./definitions/audit";
import * as build from "./definitions/build";
import * as committee from "./definitions/committee";
import * as compose from "./definitions/compose";
import * as confidential from "./definitions/confidential";
import * as custody from "./definitions/custody";
import * as deploy from "./definitions/deploy";
import * as devnet from "./definitions/devnet";
import * as gateways from "./definitions/gateways";
import * as memo from "./definitions/memo";
import * as messages from "./definitions/messages";
import * as newCode from "./definitions/new-code";
import * as notices from "./definitions/notices";
import * as ownerless from "./definitions/ownerless";
import * as pay from "./definitions/pay";
import * as payouts from "./definitions/payouts";
import * as processing from "./definitions/process";
import * as reader from "./definitions/reader";
import * as reading from "./definitions/reading";
import * as remoteAccount from "./definitions/remote-account";
import * as requests from "./definitions/requests";
import * as roles from "./definitions/roles";
import * as sessions from "./definitions/sessions";
import * as trace from "./definitions/trace";
import * as upgrade from "./definitions/upgrade";
import * as views from "./definitions/views";
import * as web from "./definitions/web";
import * as wire from "./definitions/wire";
import { ROUTES } from "./routes";
import { type ArgsOf, addRoute, flag, register } from "./runtime/define-task";

register(requests, () => import("./actions/requests"));
register(pay, () => import("./actions/pay"));
register(payouts, () => import("./actions/payouts"));
register(views, () => import("./actions/views"));
register(gateways, () => import("./actions/gateways"));
register(applications, () => import("./actions/applications"));
register(audit, () => import("./actions/audit"));
register(build, () => import("./actions/build"));
register(committee, () => import("./actions/committee"));
register(compose, () => import("./actions/compose"));
register(confidential, () => import("./actions/confidential"));
register(custody, () => import("./actions/custody"));
register(deploy, () => import("./actions/deploy"));
register(devnet, () => import("./actions/devnet"));
register(memo, () => import("./actions/memo"));
register(messages, () => import("./actions/messages"));
register(newCode, () => import("./actions/new-code"));
register(notices, () => import("./actions/notices"));
register(ownerless, () => import("./actions/ownerless"));
register(processing, () => import("./actions/process"));
register(reader, () => import("./actions/reader"));
register(reading, () => import("./actions/reading"));
register(remoteAccount, () => import("./actions/remote-account"));
register(roles, () => import("./actions/roles"));
register(sessions, () => import("./actions/sessions"));
register(trace, () => import("./actions/trace"));
register(upgrade, () => import("./actions/upgrade"));
register(web, () => import("./actions/web"));
register(wire, () => import("./actions/wire"));

const trips = flag("With --via: strangers' trips home, in place of deposits. Stop them if the bridge is gone");

for (const [via, { flags }] of Object.entries(ROUTES)) {
  for (const [task, params] of Object.entries(flags)) addRoute(task, via, params);
  if (!("float:show" in flags)) continue;
  // With --via these two are about the gateway, and not the endpoint.
  for (const task of ["pause", "unpause"]) {
    addRoute<ArgsOf<typeof custody.pause.params>>(task, via, { trips }, async (args, context) =>
      (await import("./actions/gateways")).setPaused(task === "pause", { ...args, via }, context),
    );
  }
}
