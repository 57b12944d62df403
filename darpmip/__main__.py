from darpmip.cli import main

main()
