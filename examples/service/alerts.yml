# Prometheus rules for `process --watch --port` and `cosign --port`, scraped as the job `processor`.
groups:
  - name: processor
    rules:
      - alert: ProcessorDown
        expr: up{job="processor"} == 0 or absent(up{job="processor"})
        for: 2m
        labels: { severity: critical }
        annotations: { summary: The processor does not answer. }

      - alert: ProcessorUnhealthy
        expr: processor_healthy == 0
        for: 5m
        labels: { severity: critical }
        annotations: { summary: The processor is failing. /healthz has the cause. }

      - alert: RequestWaits
        expr: processor_oldest_request_age_seconds > 600
        labels: { severity: critical }
        annotations: { summary: A request has waited for ten minutes. }

      - alert: MessageWaits
        expr: processor_relay_oldest_message_age_seconds > 120
        labels: { severity: critical }
        annotations: { summary: A message has waited for two minutes. Most expire after five. }

      - alert: FreezeNear
        expr: processor_freeze_in_seconds < 2 * processor_oldest_request_age_seconds
        labels: { severity: critical }
        annotations: { summary: A third of the time before anyone may freeze the application has passed. }

      - alert: AssetShort
        expr: processor_solvent == 0
        for: 1m
        labels: { severity: critical }
        annotations: { summary: The endpoint holds less of an asset than it owes. }

      - alert: PayerRunsDry
        expr: predict_linear(processor_payer_balance_wei[1h], 86400) <= 0
        for: 15m
        labels: { severity: warning }
        annotations: { summary: At this rate the payer has no gas money in a day. }

      - alert: RelayBudgetLow
        expr: processor_relay_gas_left < max_over_time(processor_relay_gas_left[1d]) / 10
        labels: { severity: warning }
        annotations: { summary: The relay has spent most of its gas budget. }

      - alert: ProposalUndecided
        expr: processor_proposal_undecided == 1
        labels: { severity: warning }
        annotations: { summary: A proposal is pending. The co-signer will object unless you approve it. }

      - alert: FalseUpdate
        expr: increase(processor_cosign_refused_total{code="falseUpdate"}[1h]) > 0
        labels: { severity: critical }
        annotations: { summary: A member asked the co-signer to sign a false update. }
