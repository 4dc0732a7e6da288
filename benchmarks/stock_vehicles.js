// Virtual vehicles of vda-5050-lib, just as the package has them. stock_vehicles.py runs this.
// Usage: node stock_vehicles.js mqtt://HOST:PORT TIME_LAPSE '[{"serialNumber", "x", "y", "percent", "speed"}]'
const { AgvController, VirtualAgvAdapter } = require("vda-5050-lib");

const TICK_RATE = 50;
const [brokerUrl, timeLapse, vehicles] = process.argv.slice(2);
for (const { serialNumber, x, y, percent, speed } of JSON.parse(vehicles)) {
  new AgvController(
    { manufacturer: "virtual", serialNumber },
    { interfaceName: "uagv", vdaVersion: "2.0.0", transport: { brokerUrl } },
    { agvAdapterType: VirtualAgvAdapter, publishVisualizationInterval: 1000 / TICK_RATE },
    {
      initialPosition: { mapId: "plant", x, y, theta: 0, lastNodeId: "" },
      initialBatteryCharge: percent,
      vehicleSpeed: speed,
      timeLapse: Number(timeLapse),
      tickRate: TICK_RATE,
    },
  ).start();
}
