package rig

import (
	"fmt"
	"math/rand/v2"
	"net"
	"runtime"
	"sync"
	"syscall"
)

var reserved struct {
	sync.Mutex
	sockets []net.PacketConn
}

// FreeAddr returns a loopback address that nothing listens on, and that stays the caller's
// for the life of this process, also while its server is down.
//
// Asking for port 0 would not do: the kernel may give that port to any outgoing connection before the
// server binds it. So the port lies below the ephemeral range, and a UDP socket of the same number
// keeps other test processes from choosing it.
func FreeAddr() (string, error) { return freeAddr(0) }

// freeAddr is FreeAddr for a server that also listens on the port that is higher by above.
func freeAddr(above int) (string, error) {
	const firstPort, ports = 15000, 15000
	var err error
	for range 100 {
		port := firstPort + rand.IntN(ports-above)
		if err = reserve(port); err == nil && above > 0 {
			err = reserve(port + above)
		}
		if err == nil {
			return loopback(port), nil
		}
	}
	return "", fmt.Errorf("find a free port: %w", err)
}

func loopback(port int) string { return fmt.Sprintf("127.0.0.1:%d", port) }

func reserve(port int) error {
	socket, err := net.ListenPacket("udp", loopback(port))
	if err != nil {
		return err
	}
	if err := tryListening(loopback(port)); err != nil {
		_ = socket.Close()
		return err
	}
	reserved.Lock()
	defer reserved.Unlock()
	reserved.sockets = append(reserved.sockets, socket)
	return nil
}

func tryListening(addr string) error {
	// A process forked meanwhile would keep the port until its exec. Elsewhere net takes this lock itself.
	if runtime.GOOS == "linux" {
		syscall.ForkLock.RLock()
		defer syscall.ForkLock.RUnlock()
	}
	listener, err := net.Listen("tcp", addr)
	if err != nil {
		return err
	}
	return listener.Close()
}

func fillAddrs(addrs ...*string) (err error) {
	for _, addr := range addrs {
		if *addr, err = FreeAddr(); err != nil {
			return err
		}
	}
	return nil
}

func portOf(addr string) string {
	_, port, _ := net.SplitHostPort(addr)
	return port
}
