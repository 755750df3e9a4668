/**
 * Internal: hands ImageJ's images and ROIs to the library, and turns its answers into images, ROIs and tables.
 * Nothing in this package is for scripts, and any release may change it.
 */
package convexcut.image;
