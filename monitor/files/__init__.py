"""Read and write catalogue files, and read the replies of FDSN services.

``read`` opens files, ``archives`` unpacks them, and ``decoding`` makes text of them. ``content``
tells XML, JSON and tables apart. A reader in ``formats`` or ``table`` hands each event to the
``collector``. ``write`` has the writers, and ``interop`` converts to and from ObsPy and pandas.
"""
