// Package simple holds the grammars that are small enough for a file each: the hex trace with
// the tools that print in its shape, GlobalPlatformPro, usbmon, socat, OpenKeychain and pcsc_scan.
// They share no state.
package simple
