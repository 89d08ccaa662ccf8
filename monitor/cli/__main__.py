from betawatch.monitor.cli import main

main()
