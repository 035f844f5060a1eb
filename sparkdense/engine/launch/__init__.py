"""Starting Java, the JVM and its Python workers, to suit the machine."""
