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
func FreeAddr() (string, error) {
	var lastErr error
	for range 100 {
		addr := fmt.Sprintf("127.0.0.1:%d", 15000+rand.IntN(15000))
		socket, err := net.ListenPacket("udp", addr)
		if err != nil {
			lastErr = err
			continue
		}
		if lastErr = tryListening(addr); lastErr != nil {
			_ = socket.Close()
			continue
		}
		reserved.Lock()
		reserved.sockets = append(reserved.sockets, socket)
		reserved.Unlock()
		return addr, nil
	}
	return "", fmt.Errorf("find a free port: %w", lastErr)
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
