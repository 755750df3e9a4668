/**
 * Internal: the menu commands, with their dialogs, tools and windows.
 * Nothing in this package is for scripts, and any release may change it.
 */
package convexcut.ui;
