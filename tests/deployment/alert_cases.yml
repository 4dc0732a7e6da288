# Unit tests for promtool. Each has a terminal that must raise the alert, and one that must not.
rule_files: [../../config/prometheus/alerts.yml]
evaluation_interval: 5s

tests:
  - interval: 5s
    input_series:
      - {series: 'up{job="agv-dispatch", terminal="dead", instance="a"}', values: 1 0x20}
      - {series: 'agv_active{terminal="dead", instance="a"}', values: 1 stale}
      - {series: 'up{job="agv-dispatch", terminal="disk-full", instance="b"}', values: 1x21}
      - {series: 'agv_active{terminal="disk-full", instance="b"}', values: 1 0x20}
      - {series: 'up{job="agv-dispatch", terminal="taken-over", instance="c"}', values: 1 0x20}
      - {series: 'agv_active{terminal="taken-over", instance="c"}', values: 1 stale}
      - {series: 'up{job="agv-dispatch", terminal="taken-over", instance="d"}', values: 1x21}
      - {series: 'agv_active{terminal="taken-over", instance="d"}', values: 0 0 1x19}
    alert_rule_test:
      - {alertname: DispatcherDown, eval_time: 20s}
      - alertname: DispatcherDown
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: critical, terminal: dead}
            exp_annotations:
              summary: No dispatcher is active for dead.
              action: &down Read /readyz and the log, then free the disk, mend the database or start the service.
          - exp_labels: {severity: critical, terminal: disk-full}
            exp_annotations: {summary: No dispatcher is active for disk-full., action: *down}

  - interval: 5s
    input_series:
      - {series: 'agv_active{terminal="cut-off"}', values: 1x20}
      - {series: 'agv_ready{terminal="cut-off"}', values: 1 0x19}
      - {series: 'agv_active{terminal="standby"}', values: 0x20}
      - {series: 'agv_ready{terminal="standby"}', values: 0x20}
    alert_rule_test:
      - {alertname: BrokerLost, eval_time: 10s}
      - alertname: BrokerLost
        eval_time: 30s
        exp_alerts:
          - exp_labels: {severity: critical, terminal: cut-off}
            exp_annotations:
              summary: The dispatcher of cut-off cannot hear its broker, or be heard.
              action: Read /readyz, then check the broker, the network, the credentials and the access rules. The daemon reconnects by itself.

  - interval: 5s
    input_series:
      - {series: 'agv_reports_shed_total{terminal="flooded"}', values: 0+500x40}
      - {series: 'agv_reports_shed_total{terminal="one-burst"}', values: 0 4000x39}
    alert_rule_test:
      - {alertname: Overloaded, eval_time: 1m}
      - alertname: Overloaded
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning, terminal: flooded}
            exp_annotations:
              summary: The dispatcher of flooded gets more messages than it can handle.
              action: Have the vehicles report less often, or give the daemon more CPU.

  - interval: 1m
    input_series:
      - {series: 'agv_cranes_waiting{terminal="stuck"}', values: 2x5}
      - {series: 'agv_task_overdue_seconds{terminal="stuck"}', values: 10+60x5}
      - {series: 'agv_cranes_waiting{terminal="busy"}', values: 1x5}
      - {series: 'agv_task_overdue_seconds{terminal="busy"}', values: 20x5}
    alert_rule_test:
      - {alertname: CranesWaiting, eval_time: 2m}
      - alertname: CranesWaiting
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: warning, terminal: stuck}
            exp_annotations:
              summary: "Cranes waiting for vehicles at stuck: 2."
              action: Open a late task in the console to see why it waits, then return vehicles to service or resume.

  - interval: 1m
    input_series:
      - {series: 'agv_crane_idle{terminal="main", crane="QC1"}', values: 0 0 0 1x7}
      - {series: 'agv_crane_idle{terminal="main", crane="QC2"}', values: 0 0 1 0 0 0 1 0 0 0 1}
    alert_rule_test:
      - {alertname: CraneWaitsLong, eval_time: 3m}
      - alertname: CraneWaitsLong
        eval_time: 9m
        exp_alerts:
          - exp_labels: {severity: warning, terminal: main, crane: QC1}
            exp_annotations:
              summary: QC1 at main has waited for 100% of the last 5 minutes.
              action: Read the cause under the crane in the console, then add vehicles, clear the block or resolve the task.

  - interval: 1m
    input_series:
      - {series: 'agv_vehicle_soc{terminal="main", vehicle="AGV1"}', values: 0.12 0.08 0.08 1}
      - {series: 'agv_vehicle_soc{terminal="main", vehicle="AGV2"}', values: 0.11x3}
    alert_rule_test:
      - alertname: BatteryCritical
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, terminal: main, vehicle: AGV1}
            exp_annotations:
              summary: AGV1 at main is down to 8%.
              action: Check that a station or charger is open to it, and send it there from the console.
      - {alertname: BatteryCritical, eval_time: 3m}

  - interval: 1m
    input_series:
      - {series: 'agv_vehicles{terminal="main", status="silent"}', values: 0 1 1}
      - {series: 'agv_vehicles{terminal="main", status="offline"}', values: 3x2}
    alert_rule_test:
      - {alertname: VehicleSilent, eval_time: 50s}
      - alertname: VehicleSilent
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: warning, terminal: main, status: silent}
            exp_annotations:
              summary: "Vehicles that have stopped reporting at main: 1."
              action: Find each at its last position in the console, and check its power and its radio link.

  - interval: 1m
    input_series:
      - {series: 'agv_tasks{terminal="main", status="held"}', values: 0 1 0}
      - {series: 'agv_tasks{terminal="main", status="accepted"}', values: 40x2}
    alert_rule_test:
      - alertname: TaskHeld
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: critical, terminal: main, status: held}
            exp_annotations:
              summary: "Tasks held for an operator at main: 1."
              action: Find the container, then queue the task again, mark it as delivered or cancel it in the console.
      - {alertname: TaskHeld, eval_time: 2m}

  - interval: 1m
    input_series:
      - {series: 'agv_fallbacks_total{terminal="once", cause="overrun"}', values: 0 0 1x10}
      - {series: 'agv_fallback_active{terminal="once"}', values: 0x12}
      - {series: 'agv_fallbacks_total{terminal="still", cause="error"}', values: 7x12}
      - {series: 'agv_fallback_active{terminal="still"}', values: 0 0 1 1 0x8}
    alert_rule_test:
      - {alertname: FallbackInUse, eval_time: 1m}
      - alertname: FallbackInUse
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning, terminal: once}
            exp_annotations:
              summary: A simple rule has stood in for the solver at once.
              action: &fallback Look for search_failed or search_overran in the log. After an overrun, give the daemon more CPU.
          - exp_labels: {severity: warning, terminal: still}
            exp_annotations: {summary: A simple rule has stood in for the solver at still., action: *fallback}
      - {alertname: FallbackInUse, eval_time: 10m}

  - interval: 1m
    input_series:
      - {series: 'agv_alerts{terminal="main", kind="vehicle_suspended", subject="AGV1"}', values: _ 1 stale}
      - {series: 'agv_alerts{terminal="main", kind="vehicle_stalled", subject="AGV2"}', values: _ 1 stale}
      - {series: 'agv_alerts{terminal="main", kind="recharge_failed", subject="SW1"}', values: _ 1 stale}
      - {series: 'agv_alerts{terminal="main", kind="pickups_failed", subject="B1"}', values: _ 1 stale}
      - {series: 'agv_alerts{terminal="main", kind="tasks_overdue"}', values: _ 1 stale}
      - {series: 'agv_alerts{terminal="main", kind="traffic_blocked", subject="AGV3"}', values: _ 1 stale}
      - {series: 'agv_alerts{terminal="main", kind="power_limit"}', values: _ 1 stale}
    alert_rule_test:
      - alertname: VehicleSuspended
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: warning, terminal: main, kind: vehicle_suspended, subject: AGV1}
            exp_annotations:
              summary: AGV1 at main keeps failing, and gets no work for now.
              action: Read its errors in the console and mend it, then return it to service, or retire it.
      - {alertname: VehicleSuspended, eval_time: 2m}
      - alertname: VehicleStalled
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: critical, terminal: main, kind: vehicle_stalled, subject: AGV2}
            exp_annotations:
              summary: AGV2 at main makes no progress with its command.
              action: Find it in the console and clear its way. If it cannot go on, release its task and take it out of service.
      - {alertname: VehicleStalled, eval_time: 2m}
      - alertname: TrafficBlocked
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: critical, terminal: main, kind: traffic_blocked, subject: AGV3}
            exp_annotations:
              summary: AGV3 at main has no way to its target, or blocks the lanes.
              action: Read in the console who blocks whom, then reopen the lane or get the vehicle in the way going. Retire one that has been towed away.
      - {alertname: TrafficBlocked, eval_time: 2m}
      - alertname: RechargeFailed
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: warning, terminal: main, kind: recharge_failed, subject: SW1}
            exp_annotations:
              summary: Swapping or charging fails for SW1 at main.
              action: Check that station, charger or vehicle, then return it to service in the console.
      - {alertname: RechargeFailed, eval_time: 2m}
      - alertname: PickupsFailed
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: critical, terminal: main, kind: pickups_failed, subject: B1}
            exp_annotations:
              summary: No vehicle can pick up at B1 at main.
              action: Check the crane or the block and its stock, then return it to service in the console and resolve the held tasks.
      - {alertname: PickupsFailed, eval_time: 2m}
      - alertname: TasksOverdue
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: warning, terminal: main, kind: tasks_overdue}
            exp_annotations:
              summary: Tasks at main are long overdue for pick-up.
              action: Read the reason in the console, then return vehicles to service, reopen a way or cancel the tasks.
      - {alertname: TasksOverdue, eval_time: 2m}
      - alertname: PowerLimit
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: critical, terminal: main, kind: power_limit}
            exp_annotations:
              summary: The chargers at main may draw more than the site's limit, or it keeps vehicles from charging.
              action: Read the reason in the console, then stop what still charges, retire a lost vehicle or raise the limit.
      - {alertname: PowerLimit, eval_time: 2m}
