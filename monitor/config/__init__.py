"""The configuration file: its keys, how it is read, ready-made ones, and digests of settings."""

from monitor.config.load import load_config, parse_config
from monitor.config.model import Background, Channel, Config, Detector, Region, Select, Source

__all__ = [
    "Background",
    "Channel",
    "Config",
    "Detector",
    "Region",
    "Select",
    "Source",
    "load_config",
    "parse_config",
]
