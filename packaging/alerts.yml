# SPDX-License-Identifier: GPL-2.0-or-later
# Example Prometheus rules for what `linmimd metrics` prints.
groups:
  - name: linmimd
    rules:
      - alert: LinmimdModuleMissing
        expr: linmimd_module_loaded == 0
        for: 10m
        annotations:
          summary: No sender is loaded, so this host's connections have no values.
      - alert: LinmimdLinkDear
        expr: linmimd_raem_price > 0.8
        for: 30m
        annotations:
          summary: "{{ $labels.device }} is full of flows worth over 0.8, and all others get a trickle."
      - alert: LinmimdMarkerDrops
        expr: rate(linmimd_raem_drops_total[5m]) > 10
        for: 15m
        annotations:
          summary: "{{ $labels.device }} drops packets of senders that lack ECN."
      - alert: LinmimdGuaranteeUnmet
        expr: linmimd_job_unmet == 1
        for: 5m
        annotations:
          summary: "The job {{ $labels.name }} has data to move, and gets less than its guarantee."
      - alert: LinmimdDeadlineMissed
        expr: linmimd_job_missed_deadline == 1
        annotations:
          summary: "The job {{ $labels.name }} has passed its deadline, and still has data to move."
      - alert: LinmimdAgentDown
        expr: linmimd_agent_wanted > linmimd_agent_up
        for: 2m
        annotations:
          summary: No agent runs, so markers and new interfaces are not kept up to date.
      - alert: LinmimdHostNotAsWanted
        expr: linmimd_agent_faults > 0
        for: 2m
        annotations:
          summary: Something that this host was told cannot be made so. Run linmimd doctor.
      - alert: LinmimdStoreDown
        expr: linmimd_store_up == 0
        for: 2m
        annotations:
          summary: The store of teams does not answer, so this host keeps a fixed part of their terms.
