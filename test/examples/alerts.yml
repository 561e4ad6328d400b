# For `promtool test rules`. All is well for half an hour, and then each figure goes wrong.
rule_files: [../../examples/service/alerts.yml]
tests:
  - interval: 1m
    input_series:
      - { series: 'up{job="processor"}', values: 1+0x29 0+0x30 }
      - { series: "processor_healthy", values: 1+0x29 0+0x30 }
      - { series: "processor_oldest_request_age_seconds", values: 0+0x29 0+60x30 }
      - { series: "processor_relay_oldest_message_age_seconds", values: 1+0x29 0+60x30 }
      - { series: "processor_freeze_in_seconds", values: 3600+0x29 3600-60x30 }
      - { series: "processor_solvent", values: 1+0x29 0+0x30 }
      - { series: "processor_payer_balance_wei", values: 1000+0x29 1000-20x30 }
      - { series: "processor_relay_gas_left", values: 1000+0x29 1000-33x30 }
      - { series: "processor_proposal_undecided", values: 0+0x29 1+0x30 }
      - { series: 'processor_cosign_refused_total{code="falseUpdate"}', values: 0+0x29 1+0x30 }
    alert_rule_test:
      - { alertname: ProcessorDown, eval_time: 29m, exp_alerts: [] }
      - alertname: ProcessorDown
        eval_time: 60m
        exp_alerts:
          - exp_labels: { job: processor, severity: critical }
            exp_annotations: { summary: The processor does not answer. }
      - { alertname: ProcessorUnhealthy, eval_time: 29m, exp_alerts: [] }
      - alertname: ProcessorUnhealthy
        eval_time: 60m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: The processor is failing. /healthz has the cause. }
      - { alertname: RequestWaits, eval_time: 29m, exp_alerts: [] }
      - alertname: RequestWaits
        eval_time: 60m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: A request has waited for ten minutes. }
      - { alertname: MessageWaits, eval_time: 29m, exp_alerts: [] }
      - alertname: MessageWaits
        eval_time: 60m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: A message has waited for two minutes. Most expire after five. }
      - { alertname: FreezeNear, eval_time: 29m, exp_alerts: [] }
      - alertname: FreezeNear
        eval_time: 60m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: A third of the time before anyone may freeze the application has passed. }
      - { alertname: AssetShort, eval_time: 29m, exp_alerts: [] }
      - alertname: AssetShort
        eval_time: 60m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: The endpoint holds less of an asset than it owes. }
      - { alertname: PayerRunsDry, eval_time: 29m, exp_alerts: [] }
      - alertname: PayerRunsDry
        eval_time: 60m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: At this rate the payer has no gas money in a day. }
      - { alertname: RelayBudgetLow, eval_time: 29m, exp_alerts: [] }
      - alertname: RelayBudgetLow
        eval_time: 60m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: The relay has spent most of its gas budget. }
      - { alertname: ProposalUndecided, eval_time: 29m, exp_alerts: [] }
      - alertname: ProposalUndecided
        eval_time: 60m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: A proposal is pending. The co-signer will object unless you approve it. }
      - { alertname: FalseUpdate, eval_time: 29m, exp_alerts: [] }
      - alertname: FalseUpdate
        eval_time: 60m
        exp_alerts:
          - exp_labels: { code: falseUpdate, severity: critical }
            exp_annotations: { summary: A member asked the co-signer to sign a false update. }
