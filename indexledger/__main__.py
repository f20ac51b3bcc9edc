from indexledger.handlers.cli import main

main()
