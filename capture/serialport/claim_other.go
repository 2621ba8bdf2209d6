//go:build !unix || aix || solaris

package serialport

// claim has no lock to take here. Windows opens a port for one program at a time.
func claim(string) (release func(), taken bool) { return func() {}, false }
