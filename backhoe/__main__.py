from backhoe.cli import main

main()
