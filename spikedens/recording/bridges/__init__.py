"""Between a recording and the objects of neo and pynapple. Each is imported only when used."""
