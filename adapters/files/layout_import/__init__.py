"""Makes a site of another tool's layout: a VDMA LIF file or an openTCS plant model."""
