/**
 * Internal: the native library, with a Java class for each of its handles.
 * Nothing in this package is for scripts, and any release may change it.
 */
package convexcut.bridge;
