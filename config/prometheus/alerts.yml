groups:
  - name: agv-dispatch
    rules:
      - alert: DispatcherDown
        expr: count by (terminal) (up{job="agv-dispatch"}) unless on (terminal) agv_active == 1
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: No dispatcher is active for {{ $labels.terminal }}.
          action: Read /readyz and the log, then free the disk, mend the database or start the service.

      - alert: BrokerLost
        expr: agv_ready == 0 and agv_active == 1
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: The dispatcher of {{ $labels.terminal }} cannot hear its broker, or be heard.
          action: Read /readyz, then check the broker, the network, the credentials and the access rules. The daemon reconnects by itself.

      - alert: Overloaded
        expr: rate(agv_reports_shed_total[1m]) > 0 or rate(agv_broker_drops_total[1m]) > 0 or agv_inbox_delay_seconds > 2
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: The dispatcher of {{ $labels.terminal }} gets more messages than it can handle.
          action: Have the vehicles report less often, or give the daemon more CPU.

      - alert: CranesWaiting
        expr: agv_cranes_waiting > 0 and agv_task_overdue_seconds > 60
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "Cranes waiting for vehicles at {{ $labels.terminal }}: {{ $value }}."
          action: Open a late task in the console to see why it waits, then return vehicles to service or resume.

      - alert: CraneWaitsLong
        # Not by the counter of waiting, which rises only once the vehicle has come.
        expr: avg_over_time(agv_crane_idle[5m]) > 0.5
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.crane }} at {{ $labels.terminal }} has waited for {{ $value | humanizePercentage }} of the last 5 minutes."
          action: Read the cause under the crane in the console, then add vehicles, clear the block or resolve the task.

      - alert: BatteryCritical
        expr: agv_vehicle_soc < 0.1
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.vehicle }} at {{ $labels.terminal }} is down to {{ $value | humanizePercentage }}."
          action: Check that a station or charger is open to it, and send it there from the console.

      - alert: VehicleSilent
        expr: agv_vehicles{status="silent"} > 0
        for: 15s
        labels: {severity: warning}
        annotations:
          summary: "Vehicles that have stopped reporting at {{ $labels.terminal }}: {{ $value }}."
          action: Find each at its last position in the console, and check its power and its radio link.

      - alert: TaskHeld
        expr: agv_tasks{status="held"} > 0
        labels: {severity: critical}
        annotations:
          summary: "Tasks held for an operator at {{ $labels.terminal }}: {{ $value }}."
          action: Find the container, then queue the task again, mark it as delivered or cancel it in the console.

      - alert: VehicleSuspended
        expr: agv_alerts{kind="vehicle_suspended"} == 1
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.subject }} at {{ $labels.terminal }} keeps failing, and gets no work for now."
          action: Read its errors in the console and mend it, then return it to service, or retire it.

      - alert: VehicleStalled
        expr: agv_alerts{kind="vehicle_stalled"} == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.subject }} at {{ $labels.terminal }} makes no progress with its command."
          action: Find it in the console and clear its way. If it cannot go on, release its task and take it out of service.

      - alert: RechargeFailed
        expr: agv_alerts{kind="recharge_failed"} == 1
        labels: {severity: warning}
        annotations:
          summary: Swapping or charging fails for {{ $labels.subject }} at {{ $labels.terminal }}.
          action: Check that station, charger or vehicle, then return it to service in the console.

      - alert: PickupsFailed
        expr: agv_alerts{kind="pickups_failed"} == 1
        labels: {severity: critical}
        annotations:
          summary: No vehicle can pick up at {{ $labels.subject }} at {{ $labels.terminal }}.
          action: Check the crane or the block and its stock, then return it to service in the console and resolve the held tasks.

      - alert: TasksOverdue
        expr: agv_alerts{kind="tasks_overdue"} == 1
        labels: {severity: warning}
        annotations:
          summary: Tasks at {{ $labels.terminal }} are long overdue for pick-up.
          action: Read the reason in the console, then return vehicles to service, reopen a way or cancel the tasks.

      - alert: TrafficBlocked
        expr: agv_alerts{kind="traffic_blocked"} == 1
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.subject }} at {{ $labels.terminal }} has no way to its target, or blocks the lanes."
          action: Read in the console who blocks whom, then reopen the lane or get the vehicle in the way going. Retire one that has been towed away.

      - alert: PowerLimit
        expr: agv_alerts{kind="power_limit"} == 1
        labels: {severity: critical}
        annotations:
          summary: The chargers at {{ $labels.terminal }} may draw more than the site's limit, or it keeps vehicles from charging.
          action: Read the reason in the console, then stop what still charges, retire a lost vehicle or raise the limit.

      - alert: FallbackInUse
        expr: sum without (cause) (increase(agv_fallbacks_total[5m])) > 0 or agv_fallback_active == 1
        labels: {severity: warning}
        annotations:
          summary: A simple rule has stood in for the solver at {{ $labels.terminal }}.
          action: Look for search_failed or search_overran in the log. After an overrun, give the daemon more CPU.
