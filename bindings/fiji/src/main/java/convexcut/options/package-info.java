/**
 * Internal: the options of the commands, and their values as macros write them.
 * Nothing in this package is for scripts, and any release may change it.
 */
package convexcut.options;
