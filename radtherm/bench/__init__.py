"""Reaching a laboratory: the network, simulator and IOC processes, devices and the operator."""
